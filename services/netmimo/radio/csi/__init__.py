"""What stations know of the channels: reports, their prediction, and the error that is left."""
