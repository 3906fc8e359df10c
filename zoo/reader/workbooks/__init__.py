"""Spreadsheets: a module for each format gives sheets, and `grid` lays one out."""
