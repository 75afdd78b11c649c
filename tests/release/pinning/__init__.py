"""What pin.py and the tests share."""
