# Our wrappers on the workers of the package future. Callers such as lmtp send a wrapper's name as text, so future
# cannot see that this package is needed, and a new R process would not find it.

# On a worker. The package is attached only if one of its wrappers is used.
offer_wrappers <- function() {
  wrappers <- grep("^SL\\.superfit", getNamespaceExports("superfitr"), value = TRUE)
  for (name in wrappers) if (!exists(name, globalenv())) autoload(name, "superfitr")
}

# A worker on another machine may lack the package, and must still serve other work.
OFFER <- "if(requireNamespace('superfitr',quietly=TRUE))superfitr:::offer_wrappers()"
WORKER_CALL <- "parallelly.makeNodePSOCK.rscript_call" # what a new worker runs, since parallelly 1.48

offer_to_later_workers <- function() {
  work <- getOption(WORKER_CALL, "parallel:::.workRSOCK()")
  if (is.language(work)) work <- paste(deparse(work, width.cutoff = 500), collapse = "\n")
  if (!startsWith(work, OFFER)) options(stats::setNames(list(paste0(OFFER, ";", work)), WORKER_CALL))
}

# A worker is taken until its result is collected, so as many futures as workers reach each of them.
offer_to_running_workers <- function() {
  if (!isNamespaceLoaded("future") || !inherits(future::plan(), "cluster")) return()
  offers <- lapply(seq_len(future::nbrOfFreeWorkers()), function(worker) {
    future::future(str2lang(OFFER), substitute = FALSE, globals = FALSE)
  })
  future::value(offers)
}

.onAttach <- function(libname, pkgname) {
  offer_to_later_workers()
  tryCatch(offer_to_running_workers(), error = function(e) {
    packageStartupMessage("future's workers could not be reached (", conditionMessage(e), "). Call plan() again.")
  })
}
