"""A study's folder: the plan, a file per run, and the frames gathered from them."""
