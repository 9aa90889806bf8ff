"""The kinds of study that a campaign can run. `registry` lists them."""
