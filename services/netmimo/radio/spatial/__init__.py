"""The spatial channel of 3GPP TR 38.901 §7.5: clusters of rays, and the fading that they sum to."""
