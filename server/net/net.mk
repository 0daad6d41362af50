SERVER_LIBS += -lssl -lcrypto -levent_extra
