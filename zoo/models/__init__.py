"""The zoo: a module or folder for each paper, the general models, and the catalogue."""
