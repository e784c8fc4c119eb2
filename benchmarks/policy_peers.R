# Fits grf's multi-arm forest, and policytree on its doubly robust scores, for policy_peers.py.
# Arguments: a folder that holds train.csv and test.csv, the seed, "randomised" or "confounded", and the peer.
args <- commandArgs(trailingOnly = TRUE)
read_table <- function(name) as.matrix(read.csv(file.path(args[1], name)))
cpu_seconds <- function(timing) sum(timing[c("user.self", "sys.self")])

train <- read_table("train.csv")
test <- read_table("test.csv")
x <- train[, colnames(test)]
arm <- factor(train[, "arm"])
known_shares <- if (args[3] == "randomised") rep(1 / nlevels(arm), nlevels(arm))
invisible(lapply(c("grf", "policytree"), loadNamespace))

forest_time <- system.time(
  forest <- grf::multi_arm_causal_forest(
    x, train[, "y"], arm,
    W.hat = known_shares, num.threads = 1, seed = as.integer(args[2])
  )
)

if (args[4] == "grf") {
  effects <- cbind(0, predict(forest, test, num.threads = 1)$predictions[, , 1])
  chosen <- data.frame(grf = levels(arm)[max.col(effects, "first")])
  seconds <- data.frame(grf = cpu_seconds(forest_time))
} else {
  # About 400 cuts a covariate keep the search to a few seconds.
  tree_time <- system.time(
    tree <- policytree::policy_tree(
      x, policytree::double_robust_scores(forest),
      depth = 2, split.step = ceiling(nrow(x) / 400), verbose = FALSE
    )
  )
  chosen <- data.frame(policytree = levels(arm)[predict(tree, test)])
  seconds <- data.frame(policytree = cpu_seconds(forest_time + tree_time))
}
write.csv(chosen, file.path(args[1], "chosen.csv"), row.names = FALSE)
write.csv(seconds, file.path(args[1], "seconds.csv"), row.names = FALSE)
