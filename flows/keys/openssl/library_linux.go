//go:build cgo

package openssl

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>
#include <stddef.h>

// These are declared as in OpenSSL 3's headers, with void for its opaque types.
// The 3 in the library's name promises that they stay so.
static struct {
	const char *(*OpenSSL_version)(int type);
	void *(*OSSL_LIB_CTX_new)(void);
	void (*ERR_clear_error)(void);
	void *(*d2i_AutoPrivateKey_ex)(void **into, const unsigned char **der, long length, void *library, const char *properties);
	void (*EVP_PKEY_free)(void *key);
	void *(*EVP_PKEY_CTX_new_from_pkey)(void *library, void *key, const char *properties);
	void (*EVP_PKEY_CTX_free)(void *operation);
	int (*EVP_PKEY_CTX_set_rsa_padding)(void *operation, int padding);
	int (*EVP_PKEY_CTX_set_signature_md)(void *operation, const void *hash);
	const void *(*EVP_sha256)(void);
	int (*EVP_PKEY_sign_init)(void *operation);
	int (*EVP_PKEY_sign)(void *operation, unsigned char *signature, size_t *size, const unsigned char *digest, size_t length);
} ssl;

enum { OPENSSL_VERSION = 0, RSA_PKCS1_PADDING = 1 };

// A context of our own has OpenSSL's built-in algorithms, whatever the process's default has.
static void *context;

#define FIND(name) (*(void **)&ssl.name = dlsym(library, #name))

// load returns the version, or NULL. The library is never unloaded.
static const char *load(void) {
	void *library = dlopen("libcrypto.so.3", RTLD_NOW | RTLD_LOCAL);
	int found = library && FIND(OpenSSL_version) && FIND(OSSL_LIB_CTX_new) && FIND(ERR_clear_error) &&
		FIND(d2i_AutoPrivateKey_ex) && FIND(EVP_PKEY_free) && FIND(EVP_PKEY_CTX_new_from_pkey) &&
		FIND(EVP_PKEY_CTX_free) && FIND(EVP_PKEY_CTX_set_rsa_padding) && FIND(EVP_PKEY_CTX_set_signature_md) &&
		FIND(EVP_sha256) && FIND(EVP_PKEY_sign_init) && FIND(EVP_PKEY_sign);
	return found && (context = ssl.OSSL_LIB_CTX_new()) ? ssl.OpenSSL_version(OPENSSL_VERSION) : NULL;
}

static void *parse_key(const unsigned char *der, long length) {
	void *key = ssl.d2i_AutoPrivateKey_ex(NULL, &der, length, context, NULL);
	ssl.ERR_clear_error();
	return key;
}

static void free_key(void *key) { ssl.EVP_PKEY_free(key); }

// Threads may share a key, but each needs its own operation.
static int sign_digest(void *key, unsigned char *signature, size_t size, const unsigned char *digest, size_t length) {
	size_t written = size;
	void *operation = ssl.EVP_PKEY_CTX_new_from_pkey(context, key, NULL);
	int done = operation && ssl.EVP_PKEY_sign_init(operation) > 0 &&
		ssl.EVP_PKEY_CTX_set_rsa_padding(operation, RSA_PKCS1_PADDING) > 0 &&
		ssl.EVP_PKEY_CTX_set_signature_md(operation, ssl.EVP_sha256()) > 0 &&
		ssl.EVP_PKEY_sign(operation, signature, &written, digest, length) > 0 && written == size;
	ssl.EVP_PKEY_CTX_free(operation);
	ssl.ERR_clear_error();
	return done;
}
*/
import "C"

import (
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"runtime"
	"sync"
	"unsafe"
)

// Version loads the library, and returns its name and version.
func Version() (string, error) { return version() }

var version = sync.OnceValues(func() (string, error) {
	if loaded := C.load(); loaded != nil {
		return C.GoString(loaded), nil
	}
	return "", errors.New("libcrypto.so.3 is not installed")
})

// turns keeps a burst from starting a thread for each signature, as Go does not count those in C.
var turns = make(chan struct{}, runtime.GOMAXPROCS(0))

// heldKey is an EVP_PKEY, which OpenSSL erases once this is unreachable.
type heldKey struct{ pointer unsafe.Pointer }

func hold(key *rsa.PrivateKey) (*heldKey, error) {
	if _, err := Version(); err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	defer clear(der)
	held := &heldKey{C.parse_key((*C.uchar)(&der[0]), C.long(len(der)))}
	if held.pointer == nil {
		return nil, errors.New("OpenSSL cannot read the key")
	}
	runtime.AddCleanup(held, func(pointer unsafe.Pointer) { C.free_key(pointer) }, held.pointer)
	return held, nil
}

// sign fills signature, which has the size of the key.
func (k *heldKey) sign(signature, digest []byte) error {
	turns <- struct{}{}
	done := C.sign_digest(k.pointer, (*C.uchar)(&signature[0]), C.size_t(len(signature)), (*C.uchar)(&digest[0]), C.size_t(len(digest)))
	<-turns
	runtime.KeepAlive(k)
	if done == 0 {
		return errors.New("OpenSSL failed to sign")
	}
	return nil
}
