/* A bcryptprimitives.dll for Wine 8.0, which has none. No Go program starts without it. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T size)
{
    return size <= MAXDWORD && RtlGenRandom(data, (ULONG)size);
}
