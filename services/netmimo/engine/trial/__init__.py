"""The short trial before a plug-in's run, which shows whether it runs alike on every engine."""
