"""One image's map: the spatial model, the blanking rules and the terms of σ."""
