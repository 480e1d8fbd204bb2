"""Parameters that force branch, cut and price to lean on one of its devices."""

from fleetfit.decomposition.exact.parameters import CutParameters, PricingParameters, SearchParameters
from fleetfit.decomposition.methods.exact import ExactParameters


def searching(ng_size=PricingParameters.ng_size, cuts=CutParameters(), **search):
    return ExactParameters(search=SearchParameters(pricing=PricingParameters(ng_size=ng_size), cuts=cuts, **search))
