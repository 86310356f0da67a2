import com.fnproject.fn.api.Headers;
import com.fnproject.fn.api.flow.*;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A function for release 1.0.48 of the client. It gives what each kind of datum came back as. */
public class Tour {
    public String run() {
        Flow flow = Flows.currentFlow();
        List<Object> seen = new ArrayList<>();
        flow.addTerminationHook(state -> System.err.println("The flow has ended: " + state));

        FlowFuture<String> given = flow.completedValue("given"), outside = flow.createFlowFuture();
        seen.add(outside.getNow("absent"));
        seen.add(flow.anyOf(outside, given).get());
        outside.complete("first");
        outside.complete("second");
        seen.add(given.thenCombine(outside, (left, right) -> left + " " + right).get());
        seen.add(flow.completedValue(given).get().get());

        FlowFuture<String> thrown = flow.supply(() -> { throw new IllegalStateException("thrown"); });
        seen.add(flow.allOf(thrown, flow.delay(10, TimeUnit.MILLISECONDS))
            .thenApply(nothing -> "skipped")
            .exceptionallyCompose(error -> Flows.currentFlow().completedValue(error.getMessage()))
            .get());

        Headers key = Headers.emptyHeaders().withHeader("Idempotency-Key", "mine");
        HttpResponse echo = flow.invokeFunction("./echo", HttpMethod.PUT, key, "body".getBytes()).get();
        seen.add(echo.getStatusCode() + " " + echo.getHeaders().get("X-Key").get() + " " + new String(echo.getBodyAsBytes()));
        seen.add(flow.invokeFunction("app/hangs-up", HttpMethod.GET)
            .handle((value, error) -> value + " " + error.getClass().getSimpleName())
            .get());
        return seen.toString();
    }
}
