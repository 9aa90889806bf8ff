"""The parts of the study `assess`, which says where one device stands."""
