"""The architectures, behind raw ports."""
