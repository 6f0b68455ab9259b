"""The established estimators of the tail index and the frontier, in NumPy.

Each works on one effective sample `top`: a 1-D float64 array in descending order, whose
elements the formulas call Y(1) >= Y(2) >= ... >= Y(N).
"""
