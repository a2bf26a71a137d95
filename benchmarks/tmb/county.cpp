// The default spatial model for one period and group and two sexes, written apart from the product's terms.
// Log determinants come from the graphs' eigenvalues, which spares TMB a factorisation of each prior.
#include <TMB.hpp>

template <class Type> Type log_sd_prior(Type log_sd) {
  Type rate = -log(0.05) / 5;
  return log(rate) + log_sd - rate * exp(log_sd);
}

// x' Q x for Leroux's prior on a chain.
template <class Type> Type chain_form(vector<Type> x, Type rho) {
  vector<Type> steps = x.tail(x.size() - 1) - x.head(x.size() - 1);
  return rho * (steps * steps).sum() + (1 - rho) * (x * x).sum();
}

template <class Type> Type chain_log_det(int size, Type rho) {
  Type total = 0;
  for (int k = 0; k < size; k++) total += log(rho * (2 - 2 * cos(M_PI * k / size)) + 1 - rho);
  return total;
}

template <class Type> Type objective_function<Type>::operator()() {
  DATA_IVECTOR(cell); DATA_IVECTOR(least); DATA_IVECTOR(most); DATA_VECTOR(person_years);
  DATA_MATRIX(covariates); DATA_MATRIX(by_age); DATA_MATRIX(by_end); DATA_MATRIX(by_knot);
  DATA_IMATRIX(edges); DATA_VECTOR(anchors); DATA_VECTOR(eigenvalues); DATA_SCALAR(level);

  PARAMETER(intercept); PARAMETER_VECTOR(slopes); PARAMETER_MATRIX(schedule); PARAMETER_ARRAY(slopes_by_age);
  PARAMETER_VECTOR(county); PARAMETER_ARRAY(county_by_age); PARAMETER_MATRIX(age_residual);

  PARAMETER(schedule_log_sd); PARAMETER(schedule_age_rho); PARAMETER(slopes_by_age_log_sd); PARAMETER(county_log_sd);
  PARAMETER(county_by_age_log_sd); PARAMETER(county_by_age_area_rho); PARAMETER(county_by_age_age_rho);
  PARAMETER(county_by_age_sex_correlation); PARAMETER(county_by_age_sex_log_ratio);
  PARAMETER_VECTOR(county_by_age_age_log_ratio);
  PARAMETER(age_residual_log_sd); PARAMETER_VECTOR(age_residual_age_log_ratio);

  int areas = county.size(), ages = by_age.rows(), knots = by_age.cols(), count = slopes.size();
  Type zero = 0, one = 1, wide = 1.5;
  Type density = log_sd_prior(schedule_log_sd) + log_sd_prior(slopes_by_age_log_sd) + log_sd_prior(county_log_sd) +
    log_sd_prior(county_by_age_log_sd) + log_sd_prior(age_residual_log_sd) +
    dnorm(schedule_age_rho, zero, wide, true) + dnorm(county_by_age_area_rho, zero, wide, true) +
    dnorm(county_by_age_age_rho, zero, wide, true) + dnorm(county_by_age_sex_correlation, zero, wide, true) +
    dnorm(county_by_age_sex_log_ratio, zero, one, true) + dnorm(county_by_age_age_log_ratio, zero, one, true).sum() +
    dnorm(age_residual_age_log_ratio, zero, one, true).sum();

  density += dnorm(intercept, zero, Type(3), true) + dnorm(slopes, zero, one, true).sum() +
    dnorm(slopes_by_age.vec(), zero, exp(slopes_by_age_log_sd), true).sum() +
    dnorm(county, zero, exp(county_log_sd), true).sum();
  vector<Type> residual_sd = exp(age_residual_log_sd + by_end * age_residual_age_log_ratio);
  for (int a = 0; a < ages; a++) density += dnorm(vector<Type>(age_residual.col(a)), zero, residual_sd(a), true).sum();
  for (int s = 0; s < 2; s++) {
    Type rho = invlogit(schedule_age_rho);
    vector<Type> scaled = vector<Type>(schedule.row(s)) / exp(schedule_log_sd);
    density += (chain_log_det(ages, rho) - chain_form(scaled, rho)) / 2 - ages * schedule_log_sd;
  }

  // Scaled, and with the sexes made independent, county_by_age is Leroux in area and in age.
  Type area_rho = invlogit(county_by_age_area_rho), age_rho = invlogit(county_by_age_age_rho);
  Type correlation = tanh(county_by_age_sex_correlation), rest = sqrt(1 - correlation * correlation);
  vector<Type> knot_sd = exp(county_by_age_log_sd + by_knot * county_by_age_age_log_ratio);
  matrix<Type> female(areas, knots), male(areas, knots);
  for (int j = 0; j < areas; j++) for (int k = 0; k < knots; k++) {
    female(j, k) = county_by_age(j, 0, k) / knot_sd(k);
    male(j, k) = (county_by_age(j, 1, k) / knot_sd(k) / exp(county_by_age_sex_log_ratio) - correlation * female(j, k)) / rest;
  }
  for (matrix<Type> *x : {&female, &male}) {
    for (int j = 0; j < areas; j++)
      density -= (1 - area_rho + area_rho * anchors(j)) * chain_form(vector<Type>(x->row(j)), age_rho) / 2;
    for (int e = 0; e < edges.rows(); e++)
      density -= area_rho * chain_form(vector<Type>(x->row(edges(e, 0)) - x->row(edges(e, 1))), age_rho) / 2;
  }
  density += knots * log(area_rho * eigenvalues + 1 - area_rho).sum() + areas * chain_log_det(knots, age_rho) -
    areas * (2 * log(knot_sd).sum() + knots * (county_by_age_sex_log_ratio + log(rest)));

  vector<Type> log_rates(areas * 2 * ages);
  for (int j = 0; j < areas; j++) {
    Type own = level + intercept + county(j);
    for (int m = 0; m < count; m++) own += covariates(j, m) * slopes(m);
    for (int s = 0; s < 2; s++) {
      vector<Type> at_knots(knots);
      for (int k = 0; k < knots; k++) {
        at_knots(k) = county_by_age(j, s, k);
        for (int m = 0; m < count; m++) at_knots(k) += covariates(j, m) * slopes_by_age(m, s, k);
      }
      for (int a = 0; a < ages; a++) {
        Type total = own + schedule(s, a) + age_residual(j, a);
        for (int k = 0; k < knots; k++) if (asDouble(by_age(a, k)) != 0) total += by_age(a, k) * at_knots(k);
        log_rates((j * 2 + s) * ages + a) = total;
      }
    }
  }
  for (int i = 0; i < cell.size(); i++) {
    Type log_mean = log_rates(cell(i)) + log(person_years(i)), mean = exp(log_mean), others = 1;
    for (int deaths = most(i); deaths > least(i); deaths--) others = 1 + others * mean / Type(deaths);
    density += least(i) * log_mean - mean - lgamma(least(i) + 1.0) + log(others);
  }
  REPORT(log_rates);
  return -density;
}
