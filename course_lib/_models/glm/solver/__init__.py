"""From a model matrix and responses to the maximum of the likelihood.

An ordinary fit needs only the first five files.

basis       an orthonormal basis for the columns, in which every fit is made
starts      coefficients to start from
steps       IRLS, which is Fisher scoring, and its two variants; `design` has the linear algebra
ordinary    IRLS for one data set when nothing goes wrong, with the savings for many rows
solution    the maximum, with its dispersion and covariance
separation  maxima at infinity
boundary    maxima at which a mean is on a bound
single      one data set: the ordinary fit first, and the harder methods if that proves nothing
batch       the same for a batch of resamples
constrained the same for a profile, with starts from `anchors` far from the estimate
matrix      a model matrix is an array or, if it is mostly zeros, `sparse`
implicit    the basis for a matrix that is too large or too sparse to be copied into it
"""
