# R's part of advice.py. `Rscript advice.R FUNCTION FILE` applies a function to each line of numbers.
suppressMessages(library(forecast))

# From a period and a series: d and D, in the order and by the tests that auto.arima uses.
advise <- function(row) {
  period <- row[1]
  y <- ts(row[-1], frequency = period)
  D <- if (period > 1) nsdiffs(y) else 0
  c(ndiffs(if (D > 0) diff(y, period) else y), D)
}

# From a period, d, D, a horizon and a series: the mean absolute scaled error of two forecasts of
# its last values. Both model the differenced series, with seasonal means if D is 0, a mean if
# d + D is under 2, and a line if d + D is 0. The first has ARMA(1, 1) errors, with a seasonal moving
# average if D is 1. The second has an autoregression whose order AIC chooses.
score <- function(row) {
  period <- row[1]; d <- row[2]; D <- row[3]; horizon <- row[4]
  past <- head(row[-(1:4)], -horizon)
  future <- tail(row, horizon)
  lags <- c(rep(period, D), rep(1, d))
  stages <- list(past)
  for (lag in lags) stages <- c(stages, list(diff(stages[[length(stages)]], lag)))
  z <- stages[[length(stages)]]

  dates <- seq_len(length(z) + horizon)
  terms <- cbind(
    rep(d + D < 2, length(dates)),
    if (d + D == 0) dates,
    if (D == 0 && period > 1) contr.sum(period)[dates %% period + 1, ]
  )
  beta <- lm.fit(terms[seq_along(z), , drop = FALSE] + 0, z)$coefficients
  fixed <- drop(terms %*% ifelse(is.na(beta), 0, beta))
  errors <- z - head(fixed, length(z))

  scaled_error <- function(predicted) {
    path <- tail(fixed, horizon) + as.numeric(predicted)
    for (stage in rev(seq_along(lags))) {
      start <- tail(stages[[stage]], lags[stage])
      path <- tail(diffinv(path, lags[stage], xi = start), horizon)
    }
    mean(abs(path - future)) / mean(abs(diff(past, period)))
  }
  arma <- function(order) {
    seasonal <- list(order = c(0, 0, D), period = period)
    fit <- arima(errors / sd(errors), order, seasonal, include.mean = FALSE, method = "ML")
    sd(errors) * predict(fit, horizon)$pred
  }
  # Where the ARMA(1, 1) cannot be fitted, an MA(1) takes its place.
  first <- tryCatch(arma(c(1, 0, 1)), error = function(error) arma(c(0, 0, 1)))
  second <- predict(ar.yw(errors, demean = FALSE), errors, n.ahead = horizon)$pred
  c(scaled_error(first), scaled_error(second))
}

given <- commandArgs(TRUE)
for (line in readLines(given[2])) {
  cat(suppressWarnings(get(given[1])(scan(text = line, quiet = TRUE))), "\n")
}
