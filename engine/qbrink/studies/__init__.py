"""The kinds of task, with one folder for each family. `registry` lists them."""
