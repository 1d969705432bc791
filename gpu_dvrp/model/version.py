"""The product's version, which every stored file records."""

VERSION = "0.2.0"
UNRECORDED = "0.1.0"  # the one that wrote the files which name none
