"""What a policy is (`base`), knows beforehand (`setup`) and sees in a slot (`views`)."""
