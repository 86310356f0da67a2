import com.fnproject.fn.api.Headers;
import com.fnproject.fn.api.OutputEvent;
import com.fnproject.fn.runtime.EntryPoint;
import com.fnproject.fn.runtime.EventCodec;
import com.fnproject.fn.runtime.ReadOnceInputEvent;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.concurrent.locks.LockSupport;

/**
 * Stands in for the Fn server, which needs Docker: it gives HTTP requests to Fn's own Java runtime, one at a
 * time as Fn does, and prints its invoke base.
 */
public class LocalFn {
    public static void main(String[] arguments) {
        new EntryPoint().run(System.getenv(), LocalFn::serve, System.err, "Trip::book");
    }

    private static void serve(EventCodec.Handler function) {
        try {
            HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);
            server.createContext("/invoke/trip", exchange -> invoke(function, exchange));
            server.createContext("/invoke/weather", exchange -> reply(exchange, 200, "sunshine".getBytes()));
            server.start();
            System.out.println("http://127.0.0.1:" + server.getAddress().getPort() + "/invoke");
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
        while (true) {
            LockSupport.park();
        }
    }

    private static void invoke(EventCodec.Handler function, HttpExchange exchange) throws IOException {
        Headers headers = Headers.emptyHeaders();
        for (var header : exchange.getRequestHeaders().entrySet()) {
            headers = headers.setHeader(header.getKey(), header.getValue());
        }
        Instant deadline = Instant.now().plusSeconds(300);
        OutputEvent output = function.handle(new ReadOnceInputEvent(exchange.getRequestBody(), headers, "call", deadline));
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        output.writeToOutput(body);
        reply(exchange, output.getStatus().getCode(), body.toByteArray());
    }

    private static void reply(HttpExchange exchange, int status, byte[] body) throws IOException {
        exchange.sendResponseHeaders(status, 0);
        exchange.getResponseBody().write(body);
        exchange.close();
    }
}
