"""The product's version, which every stored file records."""

VERSION = "0.3.0"
UNRECORDED = "0.1.0"  # the one that wrote the files which name none
FIRST_READING = UNRECORDED, "0.2.0"  # these understood less of tables and of VROOM's problems
