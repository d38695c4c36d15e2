// A stand-in for libcuda.so.1, for tests only. It runs the real kernel source on host threads.
//
// It is stricter than a GPU. Work on a stream waits until something waits for it, so a missing wait
// gives a wrong result every time. Device memory starts as garbage, and the host cannot touch it
// outside this library. Freeing memory waits for nothing, and spoils it.
//
// STAND_IN_FREE sets the device's memory in bytes, and STAND_IN_BOAST is added to what it says is free.
// STAND_IN_FAIL_ALLOC and STAND_IN_FAIL_LAUNCH name the allocation or launch, counted from 1, that
// fails. STAND_IN_SKIP names a kernel that does nothing. STAND_IN_VERSION is the driver's CUDA, as
// 1000 * major + 10 * minor, and STAND_IN_CAPABILITY the device's compute capability, as 10 * major + minor.

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <utility>
#include <vector>

struct Index {
    unsigned x;
};
static thread_local Index blockIdx, threadIdx, blockDim, gridDim;

template <class T> static T atomicAdd(T *cell, T value) { return __atomic_fetch_add(cell, value, __ATOMIC_RELAXED); }
template <class T> static T atomicExch(T *cell, T value) { return __atomic_exchange_n(cell, value, __ATOMIC_RELAXED); }
template <class T> static T atomicCAS(T *cell, T expected, T value) {
    __atomic_compare_exchange_n(cell, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}
template <class T> static void atomicMin(T *cell, T value) {
    for (T seen = __atomic_load_n(cell, __ATOMIC_RELAXED), was; value < seen; seen = was) {
        if ((was = atomicCAS(cell, seen, value)) == seen) return;
    }
}

#define __global__ __attribute__((visibility("hidden")))
#define __device__
#include "../../kernels/cuda/kernels.cu"

namespace {

enum {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    UNSUPPORTED_PTX_VERSION = 222,
    NOT_FOUND = 500,
    LAUNCH_FAILED = 719
};

struct Kernel {
    std::string name;
    // For each parameter, whether it is a pointer.
    std::vector<bool> pointers;
    std::function<void(const u64 *)> call;
};

template <class... A, size_t... I> Kernel wrap(const char *name, void (*kernel)(A...), std::index_sequence<I...>) {
    return {name, {std::is_pointer_v<A>...}, [=](const u64 *words) { kernel((A)words[I]...); }};
}
template <class... A> Kernel wrap(const char *name, void (*kernel)(A...)) {
    return wrap(name, kernel, std::index_sequence_for<A...>());
}
#define K(name) wrap(#name, name)
const Kernel KERNELS[] = {K(count_up), K(fill), K(tally), K(span), K(certify), K(hook), K(jump), K(boruvka),
                          K(duplicate), K(chain_arcs), K(close_arcs), K(double_links), K(place_arcs),
                          K(parents_to_slots), K(mark_starts), K(reverse_paths), K(attach), K(cross),
                          K(double_ancestors), K(mark_ends), K(spread_marks), K(reverse_marked),
                          K(seed_search), K(expand)};

struct Stream {
    std::deque<std::function<void()>> queue;
    u64 done = 0;

    void run_until(u64 count) {
        for (; done < count && !queue.empty(); done++) {
            queue.front()();
            queue.pop_front();
        }
    }
};

struct Event {
    Stream *stream = nullptr;
    u64 after = 0;
};

// The host sees a device address with this bit set, which faults if it is ever followed.
const u64 DEVICE_BIT = 1ull << 62;

std::mutex lock;
std::set<Stream *> streams;
std::map<u64, size_t> device_memory, host_memory;
u64 allocations, launches, used;
bool broken;
thread_local void *current;

u64 setting(const char *name, u64 usual) { return getenv(name) ? strtoull(getenv(name), nullptr, 10) : usual; }
u64 cuda_version() { return setting("STAND_IN_VERSION", 12000); }
u64 number_after(const char *text, const char *mark) { return strtoull(strstr(text, mark) + strlen(mark), nullptr, 10); }
u64 capacity() { return setting("STAND_IN_FREE", 1ull << 30); }

// The memory behind a device address, or null unless all of the range is allocated.
void *behind(u64 address, size_t bytes) {
    auto after = device_memory.upper_bound(address);
    if (after == device_memory.begin()) return nullptr;
    auto [start, size] = *std::prev(after);
    return address + bytes <= start + size ? (void *)(address & ~DEVICE_BIT) : nullptr;
}

int allocate(std::map<u64, size_t> &from, u64 bit, u64 *address, size_t bytes) {
    if (!bytes) return INVALID_VALUE;
    if (++allocations == setting("STAND_IN_FAIL_ALLOC", 0) || (bit && used + bytes > capacity())) return OUT_OF_MEMORY;
    *address = (u64)memset(malloc(bytes), 0xDB, bytes) | bit;
    from[*address] = bytes;
    used += bit ? bytes : 0;
    return SUCCESS;
}

int release(std::map<u64, size_t> &from, u64 address) {
    if (!from.count(address)) return INVALID_VALUE;
    used -= address & DEVICE_BIT ? from[address] : 0;
    free(memset((void *)(address & ~DEVICE_BIT), 0xDB, from[address]));
    from.erase(address);
    return SUCCESS;
}

// Queued work whose device memory is gone breaks the context, as an illegal address would.
int copy(Stream *stream, u64 device, void *host, size_t bytes, bool to_device) {
    if (!behind(device, bytes)) return INVALID_VALUE;
    stream->queue.push_back([=] {
        void *there = behind(device, bytes);
        broken |= !there;
        if (there) memcpy(to_device ? there : host, to_device ? host : there, bytes);
    });
    return SUCCESS;
}

void run(const Kernel &kernel, std::vector<u64> words, unsigned blocks, unsigned threads) {
    for (size_t i = 0; i < words.size(); i++) {
        if (kernel.pointers[i] && words[i] && !(words[i] = (u64)behind(words[i], 1))) broken = true;
    }
    if (broken || kernel.name == (getenv("STAND_IN_SKIP") ? getenv("STAND_IN_SKIP") : "")) return;
    // Blocks run last to first, and on several host threads once there are enough to be worth it.
    unsigned workers = std::min(blocks, 3u);
    auto work = [&](unsigned worker) {
        gridDim.x = blocks, blockDim.x = threads;
        for (unsigned block = worker; block < blocks; block += workers) {
            blockIdx.x = blocks - 1 - block;
            for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) kernel.call(words.data());
        }
    };
    std::vector<std::thread> others;
    for (unsigned worker = 1; worker < workers; worker++) others.emplace_back(work, worker);
    work(0);
    for (auto &other : others) other.join();
}

int outcome() { return broken ? LAUNCH_FAILED : SUCCESS; }

}  // namespace

#define ENTER                                \
    std::lock_guard<std::mutex> guard(lock); \
    if (!current) return INVALID_CONTEXT

extern "C" {

int cuInit(unsigned flags) { return flags ? INVALID_VALUE : SUCCESS; }
int cuDriverGetVersion(int *version) { return *version = cuda_version(), SUCCESS; }
int cuDeviceGet(int *device, int ordinal) { return *device = ordinal, ordinal ? INVALID_VALUE : SUCCESS; }
int cuDevicePrimaryCtxRetain(void **context, int) { return *context = &lock, SUCCESS; }
int cuDevicePrimaryCtxRelease_v2(int) { return SUCCESS; }
int cuCtxSetCurrent(void *context) { return current = context, SUCCESS; }

int cuCtxSynchronize() {
    ENTER;
    for (Stream *stream : streams) stream->run_until(~0ull);
    return outcome();
}

int cuModuleLoadDataEx(const char **module, const char *ptx, unsigned, void *, void *) {
    ENTER;
    // CUDA 11 brought PTX 7, and CUDA 12 brought PTX 8.
    if (number_after(ptx, "\n.version ") + 4 > cuda_version() / 1000) return UNSUPPORTED_PTX_VERSION;
    if (number_after(ptx, "\n.target sm_") > setting("STAND_IN_CAPABILITY", 70)) return INVALID_PTX;
    return *module = strdup(ptx), SUCCESS;
}

int cuModuleUnload(char *module) {
    ENTER;
    return free(module), SUCCESS;
}

int cuModuleGetFunction(const Kernel **function, const char *module, const char *name) {
    ENTER;
    for (const Kernel &kernel : KERNELS) {
        if (kernel.name == name && strstr(module, (".entry " + kernel.name + "(").c_str())) return *function = &kernel, SUCCESS;
    }
    return NOT_FOUND;
}

int cuMemGetInfo_v2(size_t *free, size_t *total) {
    ENTER;
    return *total = capacity(), *free = *total - used + setting("STAND_IN_BOAST", 0), SUCCESS;
}

int cuMemAlloc_v2(u64 *address, size_t bytes) {
    ENTER;
    return allocate(device_memory, DEVICE_BIT, address, bytes);
}

int cuMemAllocHost_v2(u64 *address, size_t bytes) {
    ENTER;
    return allocate(host_memory, 0, address, bytes);
}

int cuMemFree_v2(u64 address) {
    ENTER;
    return release(device_memory, address);
}

int cuMemFreeHost(u64 address) {
    ENTER;
    return release(host_memory, address);
}

int cuMemcpyHtoDAsync_v2(u64 to, void *from, size_t bytes, Stream *stream) {
    ENTER;
    return copy(stream, to, from, bytes, true);
}

int cuMemcpyDtoHAsync_v2(void *to, u64 from, size_t bytes, Stream *stream) {
    ENTER;
    return copy(stream, from, to, bytes, false);
}

int cuStreamCreateWithPriority(Stream **stream, unsigned, int) {
    ENTER;
    return streams.insert(*stream = new Stream), SUCCESS;
}

int cuStreamSynchronize(Stream *stream) {
    ENTER;
    return stream->run_until(~0ull), outcome();
}

int cuStreamDestroy_v2(Stream *stream) {
    ENTER;
    return stream->run_until(~0ull), streams.erase(stream), delete stream, SUCCESS;
}

int cuEventCreate(Event **event, unsigned) {
    ENTER;
    return *event = new Event, SUCCESS;
}

int cuEventRecord(Event *event, Stream *stream) {
    ENTER;
    return *event = {stream, stream->done + stream->queue.size()}, SUCCESS;
}

int cuEventSynchronize(Event *event) {
    ENTER;
    if (event->stream) event->stream->run_until(event->after);
    return outcome();
}

int cuEventDestroy_v2(Event *event) {
    ENTER;
    return delete event, SUCCESS;
}

int cuLaunchKernel(const Kernel *kernel, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,
                   unsigned, Stream *stream, u64 **parameters, void *) {
    ENTER;
    if (!gx || !bx || bx > 1024 || gy * gz * by * bz != 1) return INVALID_VALUE;
    std::vector<u64> words;
    for (size_t i = 0; i < kernel->pointers.size(); i++) words.push_back(*parameters[i]);
    // A kernel's failure shows only at the next wait.
    bool fails = ++launches == setting("STAND_IN_FAIL_LAUNCH", 0);
    stream->queue.push_back([=] { broken |= fails, run(*kernel, words, gx, bx); });
    return SUCCESS;
}
}
