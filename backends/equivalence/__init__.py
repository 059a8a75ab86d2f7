"""Checking one program against another, by running both."""
