SERVER_LIBS += -lcrypto
