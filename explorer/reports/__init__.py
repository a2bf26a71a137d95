"""A state's report and its counties' fact sheets, whose sentences come from the numbers."""
