"""From a board to S-parameters, with openEMS. Knows nothing of filters."""
