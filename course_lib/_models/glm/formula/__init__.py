"""From a formula and a table to a model matrix. A formula means what it means in R.

A variable is a column or an expression, such as ``log(x)``. A term is a product of variables.

syntax       from text to a tree, by R's grammar with Python's spellings allowed too
terms        the formula's own operators, which make the terms
names        what each name in a variable stands for, which makes an expression
expressions  their values, and what each keeps from the fitted rows
operators    arithmetic, comparisons and logic; `functions` and `factors` have R's functions
columns      the columns that they work on, in plain dtypes
variables    the value of a variable as numbers, a logical or a factor
origin       the fitted rows, to which values from outside the data belong
matrices     the model matrix, dense or sparse, from the terms and those values
recipe       the steps above in order, for the fitted rows and again for new ones
"""
