# Writes formulas.json, from the root of the project: Rscript tests/tables/formulas.R
source("tests/tables/panel.R")

# Each name is the formula as pynagreg takes it.
cases <- list(
  "invest ~ value + capital" = invest ~ value + capital,
  "log(invest) ~ log(value) + era" = log(invest) ~ log(value) + era,
  "invest ~ value * era" = invest ~ value * era,
  "invest ~ 0 + era + capital" = invest ~ 0 + era + capital,
  "invest ~ capital + value:era" = invest ~ capital + value:era,
  "sqrt(invest) ~ (value + capital + era)^2" = sqrt(invest) ~ (value + capital + era)^2,
  "invest ~ value + I(value**2) + I(gappy > 100)" = invest ~ value + I(value^2) + I(gappy > 100),
  "invest ~ poly(value, 3)" = invest ~ poly(value, 3),
  "log(y.gappy) ~ bs(gappy, df=6)" = log(y.gappy) ~ bs(gappy, df = 6),
  "invest ~ ns(gappy, df=4)" = invest ~ ns(gappy, df = 4),
  "invest ~ ns(value, knots=[90, 900], lower_bound=50, upper_bound=4000)" =
    invest ~ ns(value, knots = c(90, 900), Boundary.knots = c(50, 4000)),
  "invest ~ 0 + ns(value, df=3, include_intercept=True)" =
    invest ~ 0 + ns(value, df = 3, intercept = TRUE),
  "invest - capital ~ ns(value, df=1)" = invest - capital ~ ns(value, df = 1),
  "y.gappy ~ scale(gappy) + firm" = y.gappy ~ scale(gappy) + firm,
  "invest ~ log(capital - 9.95) + C(year)" = invest ~ log(capital - 9.95) + factor(year),
  "invest ~ value + capital | firm" = invest ~ value + capital + firm,
  "log(y.gappy) ~ log(value) | firm + year" = log(y.gappy) ~ log(value) + firm + factor(year)
)

numbers <- function(x) paste0("[", paste(sprintf("%.15g", x), collapse = ", "), "]")
lines <- vapply(names(cases), function(name) {
  f <- cases[[name]]
  mean <- suppressWarnings(lm(f, d, weights = w))
  # rq on the design of lm, which leaves out the levels that lost all their rows.
  x <- model.matrix(mean)
  y <- model.response(model.frame(mean))
  quantile <- suppressWarnings(rq.wfit(x, y, 0.37, weights(mean)))
  r <- y - x %*% coef(quantile)
  sprintf('"%s": {\n "rows": %d, "rss": %.15g, "loss": %.15g,\n "lm": %s,\n "rq": %s}', name,
          nobs(mean), deviance(mean), sum(weights(mean) * r * (0.37 - (r < 0))),
          numbers(coef(mean)), numbers(coef(quantile)))
}, "")
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/tables/formulas.json")
