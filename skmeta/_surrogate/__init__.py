"""Models of score and cost over the unit cube, and their search. Arrays in, arrays out."""
