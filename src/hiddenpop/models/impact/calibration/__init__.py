"""Fit the impact model's inputs to a province's observations, and sample the sets of inputs that fit.

Read in this order:

    errors              how observations err, alone and together
    targets             the observations, and a run's standardised residuals
    least_squares       the penalised least squares that every fit of the inputs uses
    surveillance        an epidemic curve through each group's prevalence surveys
    force_of_infection  stage one: the incidence that those curves imply, which gives a starting point
    best_fit            stage two: the posterior mode, and the widening of ranges that cannot reach the data
    posterior           parameter sets for the intervals, and a larger sample for the sensitivity analysis
    prediction          where each observation should fall, by the model and by a naive forecast
    fitted_inputs       the inputs as given, beside their fitted values
    verdict             the whole fit, whether it counts as calibrated, and its hold-out check

Inputs are handled as normal scores, z = Φ⁻¹(F(input)), where F is the input's triangular prior. The prior
of z is therefore N(0, I), and z = 0 puts every input at its prior median. Every score maps into its input's
range, so no fit can leave the bounds. One score serves all years; only the drift in risk can bend a trend.

Array shapes are given in `runs` of the model, `inputs` and `observations`. A `history` is the engine's
output, of shape (runs, years + 1, groups, fields).

The two stages follow Annex 2 of Evaluation of the Epidemiological Impact of Harm Reduction Programs on HIV
in Vietnam (UNAIDS and World Bank, 2011). The error model and the sampler are this project's choices.
"""
