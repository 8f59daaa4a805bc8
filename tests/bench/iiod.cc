// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Serves a stand-in Pluto to libiio, in the text protocol of iiod, on loopback.
 * Usage: iiod AIR RADIO PORT. It prints a line once it listens.
 */
#include "pluto.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <sstream>
#include <thread>

namespace bench
{
namespace
{

class connection
{
public:
    connection(pluto& device, int socket)
        : d_device(device), d_socket(socket), d_input(fdopen(socket, "r"))
    {
        const int on = 1;
        setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    }
    ~connection() { std::fclose(d_input); }

    void serve()
    {
        char line[1024];
        while (std::fgets(line, sizeof line, d_input)) {
            const panel& state = d_device.state();
            if (state.fault == unplugged)
                _exit(0);
            if (state.fault == falls_silent)
                pause();
            std::istringstream words(line);
            std::string command, arguments;
            std::getline(words >> command >> std::ws, arguments, '\r');
            obey(command, arguments);
        }
    }

private:
    void obey(const std::string& command, const std::string& arguments)
    {
        const std::size_t last_space = arguments.rfind(' ');
        const std::size_t length = std::atol(arguments.c_str() + last_space + 1);
        if (command == "PRINT")
            reply_with(d_device.describe());
        else if (command == "TIMEOUT" || command == "CLOSE")
            reply(0);
        else if (command == "OPEN")
            open(arguments);
        else if (command == "READ")
            read(arguments);
        else if (command == "WRITE")
            write(arguments.substr(0, last_space), length);
        else if (command == "READBUF")
            refill();
        else if (command == "WRITEBUF")
            push(length);
        else
            reply(-EINVAL);
    }

    void open(const std::string& arguments)
    {
        std::string device;
        std::size_t buffer_len = 0;
        std::istringstream(arguments) >> device >> buffer_len;
        if (device == "cf-ad9361-lpc")
            d_device.start_receiving(buffer_len);
        reply(0);
    }

    void read(const std::string& key)
    {
        if (const auto value = d_device.read(key))
            reply_with(*value + '\0');
        else
            reply(-ENOENT);
    }

    void write(const std::string& key, std::size_t length)
    {
        std::string value(length, '\0');
        if (take(value.data(), length))
            reply(d_device.write(key, value.c_str()) ? long(length) : -EINVAL);
    }

    void refill()
    {
        const std::vector<std::int16_t> parts = d_device.refill();
        const std::string bytes(reinterpret_cast<const char*>(parts.data()), 2 * parts.size());
        reply(bytes.size(), "00000003\n" + bytes);
    }

    void push(std::size_t length)
    {
        if (d_device.state().fault == send_fails)
            return reply(-EIO);
        reply(0);
        std::vector<std::int16_t> parts(length / 2);
        if (!take(parts.data(), length))
            return;
        d_device.push(parts);
        reply(length);
    }

    bool take(void* bytes, std::size_t count)
    {
        return std::fread(bytes, 1, count, d_input) == count;
    }

    void reply_with(const std::string& text) { reply(text.size(), text + '\n'); }

    void reply(long number, const std::string& rest = "")
    {
        const std::string bytes = std::to_string(number) + '\n' + rest;
        send(d_socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    }

    pluto& d_device;
    const int d_socket;
    std::FILE* const d_input;
};

} // namespace
} // namespace bench

int main(int argc, char** argv)
{
    if (argc != 4)
        return 2;
    bench::pluto device(argv[1], std::atoi(argv[2]));
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    address.sin_port = htons(std::atoi(argv[3]));
    const int server = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(server, reinterpret_cast<sockaddr*>(&address), sizeof address) || listen(server, 8)) {
        std::perror("iiod");
        return 1;
    }
    std::puts("listening");
    std::fflush(stdout);
    for (int client; (client = accept(server, nullptr, nullptr)) >= 0;)
        std::thread([&device, client] { bench::connection(device, client).serve(); }).detach();
    return 1;
}
