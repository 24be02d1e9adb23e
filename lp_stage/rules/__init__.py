"""The variables of a grid, and each rule but quality as rows on them."""
