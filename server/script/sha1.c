#include "server/script/sha1.h"

#include <openssl/evp.h>

#include "protocol/number.h"
#include "server/base/log.h"

struct sha1 sha1_of(struct bytes bytes)
{
    /* Finding the algorithm costs more than hashing a script. */
    static EVP_MD *algorithm;
    static EVP_MD_CTX *context;
    if (!context) {
        algorithm = EVP_MD_fetch(NULL, "SHA1", NULL);
        context = EVP_MD_CTX_new();
    }
    unsigned char digest[SHA1_HEX_LENGTH / 2];
    if (!algorithm || !context || !EVP_DigestInit_ex(context, algorithm, NULL) ||
        !EVP_DigestUpdate(context, bytes.data, bytes.length) ||
        !EVP_DigestFinal_ex(context, digest, NULL))
        log_fatal("OpenSSL cannot compute SHA-1.");

    struct sha1 sha = {0};
    number_format_hex(digest, SHA1_HEX_LENGTH, sha.hex);
    return sha;
}
