"""Carrying out a study's runs on processes or on Dask, and saving each as it ends."""
