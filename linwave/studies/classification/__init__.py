"""Phone classification: labelling segments whose boundaries are given.

Equation numbers are those of Ager, Cvetković and Sollich, "Phoneme Classification in High-Dimensional
Linear Feature Domains".
"""
