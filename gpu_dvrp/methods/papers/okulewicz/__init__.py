"""2MPSO, of Okulewicz and Mańdziuk."""
