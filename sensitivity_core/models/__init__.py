"""Every regression, one a file: linear, robust linear, logistic and Cox."""
