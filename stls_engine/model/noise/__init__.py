"""Models of the errors in A and y. Each supplies M(X), the covariance of the residual."""
