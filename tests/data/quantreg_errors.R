# From the repository's root: Rscript tests/data/quantreg_errors.R > tests/data/quantreg_errors.csv
suppressMessages(library(quantreg))

read <- function(name) as.matrix(read.csv(sprintf("tests/data/%s.csv", name)))
sets <- list(engel = as.matrix(read.csv("examples/data/engel.csv"))[, 2:1],
             stackloss = read("stackloss"), statecrime = read("statecrime"),
             macrodata = read("macrodata"))
# R halves a bandwidth that passes 0 or 1 where NAG cuts it, so these quantiles avoid that.
quantiles <- list(engel = c(0.1, 0.25, 0.5, 0.75, 0.9), stackloss = c(0.4, 0.5),
                  statecrime = c(0.25, 0.5, 0.75), macrodata = c(0.1, 0.25, 0.5, 0.75, 0.9))

cat("data,tau,se,hs,errors\n")
for (name in names(sets)) for (tau in quantiles[[name]]) {
    fit <- rq(sets[[name]][, 1] ~ sets[[name]][, -1], tau = tau)
    for (se in c("iid", "ker", "nid")) for (hs in c(TRUE, if (name == "engel") FALSE)) {
        errors <- suppressWarnings(summary(fit, se = se, hs = hs))$coefficients[, 2]
        cat(name, tau, se, hs, paste(signif(errors, 10), collapse = " "), sep = ",")
        cat("\n")
    }
}
