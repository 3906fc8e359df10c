"""Layouts other than one row for each unit or set of like units."""
