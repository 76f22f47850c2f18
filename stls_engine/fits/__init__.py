"""The fit: the cost of the smallest perturbation that explains the residual at X.

X is n×L. For R = Y − AX, the fit is ⟨R, V⟩ with V = M(X)⁻¹R, where M(X) is the residual's
covariance. An error model supplies M; everything else is shared.
"""
