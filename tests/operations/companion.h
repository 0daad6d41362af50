#pragma once

/* Starts a program that ends with the case, and waits for its port. Returns the path of its log. */
char *companion_start(const char *command, int port);
