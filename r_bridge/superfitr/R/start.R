# Starting Python, and what to do if that fails.

REINSTALL <- "Run superfit's install.R again, or `r-bridge install` from a Python that has superfit, and restart R."

# Its `path`; how it was `chosen`; and the `fix` if it is the wrong one. NULL leaves the choice to reticulate.
chosen_python <- function() {
  recorded <- system.file("python", package = "superfitr")
  if (reticulate::py_available()) {
    fix <- "Restart R, and use superfitr before any other package that starts Python. Or install superfit in that Python."
    list(path = reticulate::py_config()$python, chosen = "this session had already started", fix = fix)
  } else if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    fix <- "Unset RETICULATE_PYTHON, or set it to a Python that has superfit, and restart R."
    list(path = Sys.getenv("RETICULATE_PYTHON"), chosen = "RETICULATE_PYTHON names", fix = fix)
  } else if (nzchar(recorded)) {
    path <- readLines(recorded, encoding = "UTF-8")[[1]]
    list(path = path, chosen = "superfitr was installed with", fix = REINSTALL, recorded = TRUE)
  }
}

# What the loaders of Linux, macOS and Windows say. Such a failure is not mended by choosing another Python.
MISSING_LIBRARY <- "cannot open shared object|version `[^']*' not found|Library not loaded|DLL load failed"

advice_for <- function(failure, python) {
  if (grepl("shared library|libpython", failure)) {
    return(paste(
      "R needs Python's shared library. On Debian or Ubuntu run `apt install libpython3-dev`; with pyenv, build Python",
      "with --enable-shared.", REINSTALL
    ))
  }
  if (grepl(MISSING_LIBRARY, failure)) {
    return(paste(
      "A system library is missing or too old. Install or update the one named, with your system's package manager;",
      "on Windows it is usually Microsoft's Visual C++ Redistributable. Then restart R."
    ))
  }
  python$fix %or% REINSTALL
}

start_python <- function() {
  # Python would load the system's OpenSSL, which is too old for the downloads and clusters of an R from conda.
  if (dir.exists(file.path(R.home(), "..", "..", "conda-meta"))) try(libcurlVersion(), silent = TRUE)
  python <- chosen_python()
  subject <- if (is.null(python)) "Python" else paste0("The Python that ", python$chosen, ", ", python$path, ",")
  is_path <- !is.null(python) && basename(python$path) != python$path # RETICULATE_PYTHON may hold a keyword
  if (is_path && !file.exists(python$path)) stop(subject, " is gone. ", python$fix, call. = FALSE)
  tryCatch(
    {
      if (isTRUE(python$recorded)) reticulate::use_python(python$path, required = TRUE)
      reticulate::import("r_bridge._for_r")
    },
    error = function(e) {
      failure <- sub("\\s*Run .*py_last_error.*", "", conditionMessage(e))
      stop(subject, " could not start superfit (", failure, "). ", advice_for(failure, python), call. = FALSE)
    }
  )
}
