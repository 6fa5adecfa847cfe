# Rscript classical_detectors.R COUNTS JUDGED_WEEKS OUT
# For each judged week, how extreme each detector finds the count. The alarms at any level are a cut
# through these scores, so one pass gives the whole curve.
suppressPackageStartupMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
counts <- read.csv(arguments[1], colClasses = c(group = "character"))

# The chart restarts after each alarm, so it is run at each limit. A week scores the highest that it passes.
glr_scores <- function(data, cases, weeks) {
  angle <- 2 * pi * seq_along(cases) / 52
  terms <- data.frame(cases, angle)
  formula <- cases ~ angle + cos(angle) + sin(angle) + cos(2 * angle) + sin(2 * angle)
  fit <- suppressWarnings(MASS::glm.nb(formula, terms[-weeks, ]))
  control <- list(
    range = weeks, mu0 = predict(fit, terms[weeks, ], type = "response"),
    alpha = if (fit$theta > 1e4) 0 else 1 / fit$theta, theta = NULL, ret = "value"
  )
  passed <- sapply(c(seq(1.5, 8, 0.25), 9:14, 20), function(limit) {
    limit * c(alarms(glrnb(data, c(control, c.ARL = limit))))
  })
  apply(passed, 1, max)
}

judge <- function(series) {
  weeks <- tail(seq_len(nrow(series)), as.integer(arguments[2]))
  data <- sts(series$cases, start = c(2010, 1), frequency = 52)

  # The floor on the SD keeps a single case after a run of zeros from being infinitely extreme.
  bound <- function(alpha) {
    c(upperbound(earsC(data, list(range = weeks, method = "C2", alpha = alpha, minSigma = 0.5))))
  }
  z <- (series$cases[weeks] - bound(0.5)) / (bound(pnorm(-1)) - bound(0.5))

  control <- list(
    range = weeks, b = 5, w = 3, noPeriods = 10, pastWeeksNotIncluded = 26, pThresholdTrend = 1,
    weightsThreshold = 2.58, thresholdMethod = "nbPlugin", alpha = 0.01, limit54 = c(0, 4)
  )
  p <- c(suppressWarnings(farringtonFlexible(data, control))@control$pvalue)
  farrington <- ifelse(is.na(p), 0, 1 - p)
  enough <- sapply(weeks, function(week) sum(series$cases[week - 0:3]) >= 5)

  data.frame(
    group = series$group[weeks], date = series$date[weeks], ears_c2 = z, farrington = farrington,
    farrington_5_cases = farrington * enough, glrnb = glr_scores(data, series$cases, weeks)
  )
}
write.csv(do.call(rbind, lapply(split(counts, counts$group), judge)), arguments[3], row.names = FALSE)
