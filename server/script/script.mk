SERVER_LIBS += -llua5.1-cjson -llua5.1-bitop -llua5.1 -lcrypto
