SERVER_LIBS += -llzf
