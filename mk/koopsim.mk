# The simulator's own libraries: muParser reads the user's coefficients, LAPACK finds steady states.

$(BUILD)/bin/koopsim: CLIENT_LIBS += -lmuparser -llapacke
$(BUILD)/tests/unit/koopsim/%: CLIENT_LIBS += -lmuparser
